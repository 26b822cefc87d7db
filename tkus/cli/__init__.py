"""The `tkus` command. Its flags are public, and its code is not."""
