"""Regions where the reads of another copy lie on a locus: collapsed paralogs and duplications."""
