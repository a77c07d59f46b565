"""Linear and integer programs: how they are built, and how OR-Tools solves them."""
