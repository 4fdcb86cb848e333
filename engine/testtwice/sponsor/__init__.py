"""The sponsor's own way of borrowing, and what it risks (an extension). It changes no other result."""
