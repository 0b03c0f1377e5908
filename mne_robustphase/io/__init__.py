"""Result files and annotation export. Internal."""
