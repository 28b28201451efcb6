"""The laws of the innovations, each with mean zero and variance one."""
