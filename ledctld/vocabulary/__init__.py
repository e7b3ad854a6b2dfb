"""The words that every layer shares: specs, values, errors, limits and names. No I/O."""
