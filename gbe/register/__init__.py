"""The register of aids: reading it from files, checking it, changing it and writing it out."""
