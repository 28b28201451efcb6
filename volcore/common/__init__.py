"""What every layer uses: errors, names with settings, printing and compilation."""
