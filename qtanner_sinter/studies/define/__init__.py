"""What a study is: its circuits, its decoders, and the tasks that they make."""
