"""The one reader of tables: CSV files as people, spreadsheets and loggers save them."""
