"""What IEC 62325 (CIM) documents share: their codes, their times, and how one is written. No Django."""
