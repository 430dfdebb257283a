from urpm.results.merging import cdfs_warnings as cdfs_warnings
