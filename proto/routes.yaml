# The HTTP route of each call, for grpc-gateway. They are not in the protos, which would then need Google's annotations.
type: google.api.Service
config_version: 3
http:
  rules:
    - {selector: cachegrid.v1.TraceService.UploadTrace, post: "/v1/traces:stream", body: "*"}
    - {selector: cachegrid.v1.TraceService.ImportTrace, post: "/v1/traces:import", body: "*"}
    - {selector: cachegrid.v1.TraceService.GenerateTrace, post: "/v1/traces:generate", body: "*"}
    - {selector: cachegrid.v1.TraceService.ListTraces, get: "/v1/traces"}
    - {selector: cachegrid.v1.TraceService.GetTrace, get: "/v1/traces/{trace}"}
    - {selector: cachegrid.v1.TraceService.DeleteTrace, delete: "/v1/traces/{trace}"}
    - {selector: cachegrid.v1.TraceService.AnalyzeTrace, get: "/v1/traces/{trace}/analysis"}
    - {selector: cachegrid.v1.TraceService.FitModel, get: "/v1/traces/{trace}/model"}
    - {selector: cachegrid.v1.TraceService.ComputeCurve, get: "/v1/traces/{trace}/curve"}
    - {selector: cachegrid.v1.TraceService.ExportTrace, get: "/v1/traces/{trace}/export"}
    - {selector: cachegrid.v1.ExperimentService.SubmitExperiment, post: "/v1/experiments", body: "*"}
    - {selector: cachegrid.v1.ExperimentService.ListExperiments, get: "/v1/experiments"}
    - {selector: cachegrid.v1.ExperimentService.GetExperiment, get: "/v1/experiments/{id}"}
    - {selector: cachegrid.v1.ExperimentService.DeleteExperiment, delete: "/v1/experiments/{id}"}
    - {selector: cachegrid.v1.ExperimentService.CancelExperiment, post: "/v1/experiments/{id}:cancel"}
    - {selector: cachegrid.v1.ExperimentService.WatchExperiment, get: "/v1/experiments/{id}/events"}
    - {selector: cachegrid.v1.ExperimentService.GetResults, get: "/v1/experiments/{id}/results"}
    - {selector: cachegrid.v1.ExperimentService.GetFindings, get: "/v1/experiments/{id}/findings"}
    - {selector: cachegrid.v1.ExperimentService.ListWindows, get: "/v1/experiments/{id}/windows"}
    - {selector: cachegrid.v1.ExperimentService.ListPolicies, get: "/v1/policies"}
    - {selector: cachegrid.v1.ExperimentService.SearchParameters, post: "/v1/searches", body: "*"}
    - {selector: cachegrid.v1.AdviceService.Advise, post: "/v1/advice", body: "*"}
    - {selector: cachegrid.v1.StoreService.CheckStore, post: "/v1/store:check", body: "*"}
    - {selector: cachegrid.v1.ModuleService.UploadModule, post: "/v1/modules", body: "*"}
    - {selector: cachegrid.v1.ModuleService.ListModules, get: "/v1/modules"}
    - {selector: cachegrid.v1.ModuleService.DeleteModule, delete: "/v1/modules/{sha256}"}
