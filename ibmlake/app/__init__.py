"""`ibmlake view`: one lake in a browser."""
