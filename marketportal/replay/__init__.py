"""A published day of the FCR Cooperation, taken through the portal and compared."""
