"""Pictures kept in the form that they came in, and converted only as far as they are asked for."""
