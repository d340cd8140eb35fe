"""The general checker. It knows nothing about any one problem."""
