"""Recording a run as a VCD."""
