"""What every other folder builds on: errors, arrays, blocks, findings, files and wording."""
