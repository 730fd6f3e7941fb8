"""Light logical faults: sets of faults that flip an observable and no detector."""
