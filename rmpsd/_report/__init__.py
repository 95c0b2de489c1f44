"""What a result means, in the words and figures that the terminal, the workbook and the pictures share."""
