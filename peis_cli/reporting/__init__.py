"""Results for people: a `table.Table` goes to the terminal, LaTeX or HTML, beside `figures`."""
