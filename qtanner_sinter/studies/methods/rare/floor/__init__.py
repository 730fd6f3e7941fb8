"""The failures that light logical faults cause, found without waiting for one."""
