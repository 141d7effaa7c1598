"""What a part does to a beam: along rays, or by the Helmholtz equation."""
