"""Which values matter: elasticities, critical values and global indices."""
