"""Optional sections of a model card or a group comparison."""
