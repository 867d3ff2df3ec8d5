"""The name under which write.py knows RunView."""

from femrel.report.run_view import RunView

DesignStyles = RunView
