"""The documents and plots of surface scans."""
