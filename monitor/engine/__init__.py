"""From a source's items to results: sources, the session, the pipeline, alarms and starting up."""
