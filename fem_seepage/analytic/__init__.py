"""Classical solutions, as plain functions of arrays. Any consistent units will do."""
