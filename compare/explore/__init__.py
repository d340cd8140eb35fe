"""Checks over many parameters: sweep and hunt."""
