"""How a profile is shown: its `repr`, and its picture in a notebook."""
