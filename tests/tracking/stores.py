"""Reads back what MLflow holds."""

from mlflow import MlflowClient


class Stored:
    def __init__(self, uri):
        self.client = MlflowClient(uri)
        experiments = [found.experiment_id for found in self.client.search_experiments()]
        runs = self.client.search_runs(experiments)
        self.children = [run for run in runs if "mlflow.parentRunId" in run.data.tags]
        self.runs = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]

    @property
    def run(self):
        [run] = self.runs
        return run

    def series(self, key):
        points = self.client.get_metric_history(self.run.info.run_id, key)
        return sorted((point.step, point.value) for point in points)

    def values(self, key):
        return [value for _, value in self.series(key)]

    def everything(self):
        return {key: self.series(key) for key in self.run.data.metrics}, self.run.data.params

    def files(self, folder):
        folder.mkdir()
        self.client.download_artifacts(self.run.info.run_id, "", str(folder))
        return {path.name: path.read_bytes() for path in folder.iterdir()}
