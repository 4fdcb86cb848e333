"""Each sentence, table and figure, once, as plain data. The window and the PDF both draw these."""
