"""DEA scores explained by a regression, with Simar-Wilson inference."""
