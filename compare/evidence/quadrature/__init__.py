"""The optimum of the distribution itself, on scenarios that are placed between its breaks."""
