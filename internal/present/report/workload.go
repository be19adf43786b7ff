package report

import (
	"context"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cachegrid/cachegrid/internal/cluster/client"
	"github.com/cachegrid/cachegrid/internal/present/chart"
	cachegridv1 "github.com/cachegrid/cachegrid/pkg/gen/cachegrid/v1"
)

const workloadStyle chart.Style = 1

type workload struct {
	*cachegridv1.Analysis
	Charts []chart.Chart
}

// OneTimerShare returns the share of the objects that are requested once.
func (w *workload) OneTimerShare() float64 {
	return float64(w.GetOneTimers()) / float64(w.GetObjects())
}

// Studies are the workloads of traces, by id. They depend on no cell, so they can be made while the cells run.
type Studies map[string]study

type study struct {
	analysis func() (*cachegridv1.AnalyzeTraceResponse, error)
	model    func() (*cachegridv1.FitModelResponse, error)
}

// Study starts on the traces that a report would chart, one at a time. It goes on until they are done or ctx ends.
func Study(ctx context.Context, api *client.Client, traces []*cachegridv1.Trace) Studies {
	studies, charted := Studies{}, traces[:min(len(traces), mostTracesCharted)]
	for _, t := range charted {
		studies[t.GetId()] = newStudy(ctx, api, t.GetId())
	}
	go func() {
		for _, t := range charted {
			// Each keeps its result, and any error, for addWorkload.
			_, _ = studies[t.GetId()].analysis()
			_, _ = studies[t.GetId()].model()
		}
	}()
	return studies
}

func newStudy(ctx context.Context, api *client.Client, trace string) study {
	return study{
		analysis: sync.OnceValues(func() (*cachegridv1.AnalyzeTraceResponse, error) {
			return client.Stream(ctx, api.AnalyzeTrace, &cachegridv1.AnalyzeTraceRequest{Trace: trace}, nil)
		}),
		// The shortest history is the quickest fit, and popularity does not depend on it.
		model: sync.OnceValues(func() (*cachegridv1.FitModelResponse, error) {
			return client.Stream(ctx, api.FitModel, &cachegridv1.FitModelRequest{Trace: trace, History: 1}, nil)
		}),
	}
}

// addWorkload leaves a note where the trace cannot be had, for the figures stand without it.
func (t *traceSection) addWorkload(ctx context.Context, api *client.Client, studies Studies) error {
	if t.Stored == nil {
		t.Notes = append(t.Notes, "The trace is deleted or out of reach, so its workload and the way it was read are not shown.")
		return nil
	}
	own, started := studies[t.GetTrace()]
	if !started {
		own = newStudy(ctx, api, t.GetTrace())
	}
	analyzed, err := own.analysis()
	if err != nil {
		return t.excuse("The workload", err)
	}
	w := &workload{Analysis: analyzed.GetAnalysis()}
	t.Workload = w
	fitted, err := own.model()
	if err == nil {
		w.Charts = append(w.Charts, popularity(fitted.GetModel()))
	} else if err := t.excuse("Popularity", err); err != nil {
		return err
	}
	w.addHistogram("gaps", "Gap between repeats", "Requests since the object's last", w.GetGaps())
	w.addHistogram("stack-distances", "Stack distance", "Distinct objects since the object's last request", w.GetStackDistances())
	return nil
}

func (t *traceSection) excuse(what string, err error) error {
	switch status.Code(err) {
	case codes.NotFound, codes.Unimplemented, codes.ResourceExhausted, codes.InvalidArgument:
		t.Notes = append(t.Notes, what+" is not shown: "+status.Convert(err).Message())
		return nil
	default:
		return err
	}
}

func popularity(model *cachegridv1.Model) chart.Chart {
	series := chart.Series{Style: workloadStyle, Shape: chart.Plain}
	for i, share := range model.GetPopularity() {
		if share > 0 {
			series.Add(float64(i+1), share)
		}
	}
	return chart.Chart{
		Name: "popularity", Title: "Popularity", Series: []chart.Series{series},
		X: chart.Axis{Label: "Object's rank", Log: true, Format: count}, Y: chart.Axis{Label: "Share of requests", Log: true, Format: percentAxis.Format},
	}
}

func (w *workload) addHistogram(name, title, label string, buckets []*cachegridv1.Analysis_Bucket) {
	if len(buckets) == 0 {
		return
	}
	series := chart.Series{Style: workloadStyle, Shape: chart.Bars}
	for _, bucket := range buckets {
		series.Add(float64(bucket.GetFrom()), float64(bucket.GetRequests())/float64(w.GetRequests()))
	}
	w.Charts = append(w.Charts, chart.Chart{
		Name: name, Title: title, Series: []chart.Series{series},
		X: chart.Axis{Label: label, Log: true, Format: count}, Y: chart.Axis{Label: "Share of requests", Format: percentAxis.Format},
	})
}
