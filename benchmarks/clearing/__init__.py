"""Time `manage.py clear` beside a textbook model, on made-up days."""
