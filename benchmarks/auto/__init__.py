"""How `auto` holds up where no other optimizer is needed for comparison."""
