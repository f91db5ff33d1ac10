"""The page to choose a design in: what it holds, and the script and style that show it."""
