"""What a link, a harvest and a schedule are, and the rules that a schedule must keep."""
