// Keeps what was typed into a form.
