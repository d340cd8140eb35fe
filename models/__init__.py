"""Pyomo models: functions from numbers to one scenario."""
