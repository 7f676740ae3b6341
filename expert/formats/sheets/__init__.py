"""Cases as spreadsheets: an xlsx workbook or a folder of CSV files, one table to a sheet."""
