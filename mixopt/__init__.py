"""mixopt"""
