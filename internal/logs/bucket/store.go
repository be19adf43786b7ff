package bucket

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
)

const (
	// firstRegion is asked if none is set. It answers for any bucket with that bucket's region.
	firstRegion = "us-east-1"
	// silence is how long a store may send nothing before it is asked again.
	silence = time.Minute
)

// Error is a failure at an address. It may wrap fs.ErrNotExist, fs.ErrPermission or fs.ErrInvalid.
type Error struct {
	address, reason string
	kind            error
}

func (e *Error) Error() string { return e.address + ": " + e.reason }
func (e *Error) Unwrap() error { return e.kind }

// store is one bucket.
type store struct {
	client *s3.Client
	bucket string
}

func (s *store) address(key string) string { return scheme + s.bucket + "/" + key }

func connect(ctx context.Context, bucket string) (*store, error) {
	transport := awshttp.NewBuildableClient().WithTransportOptions(func(t *http.Transport) { t.ResponseHeaderTimeout = silence })
	settings, err := config.LoadDefaultConfig(ctx, config.WithHTTPClient(transport), config.WithDefaultRegion(firstRegion))
	if err != nil {
		return nil, &Error{scheme + bucket, fmt.Sprintf("the AWS configuration cannot be loaded; check AWS_PROFILE and the files in ~/.aws (%v)", err), nil}
	}
	if _, err := settings.Credentials.Retrieve(ctx); err != nil {
		return nil, cmp.Or[error](ctx.Err(), &Error{scheme + bucket, fmt.Sprintf(
			"there are no AWS credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE (%v)", err), nil})
	}
	return &store{bucket: bucket, client: s3.NewFromConfig(settings, func(o *s3.Options) {
		// Other stores seldom have a host name for each bucket.
		o.UsePathStyle = o.BaseEndpoint != nil
		o.DisableLogOutputChecksumValidationSkipped = true
	})}, nil
}

// inRegion asks again if the store says that the bucket is in another region, and stays there.
func inRegion[Reply any](s *store, ask func() (Reply, error)) (Reply, error) {
	reply, err := ask()
	if response := responseOf(err); response != nil {
		if region := response.Header.Get("X-Amz-Bucket-Region"); region != "" && region != s.client.Options().Region {
			s.client = s3.New(s.client.Options(), func(o *s3.Options) { o.Region = region })
			return ask()
		}
	}
	return reply, err
}

func responseOf(err error) *smithyhttp.Response {
	if failed, ok := errors.AsType[*awshttp.ResponseError](err); ok && failed.Response != nil && failed.Response.Response != nil {
		return failed.Response
	}
	return nil
}

// statusOf returns 0 if the store did not answer.
func statusOf(err error) int {
	if response := responseOf(err); response != nil {
		return response.StatusCode
	}
	return 0
}

// explain words the failure of a request that needs the given right.
func (s *store) explain(key, right string, err error) error {
	if errors.Is(err, context.Canceled) {
		return context.Canceled
	}
	code, detail := "", err.Error()
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		code = refusal.ErrorCode()
		detail = code + ": " + refusal.ErrorMessage()
	}
	e := &Error{address: s.address(key)}
	switch status := statusOf(err); {
	case code == "NoSuchBucket":
		e.reason, e.kind = "there is no bucket named "+s.bucket, fs.ErrNotExist
	case code == "NoSuchKey", status == http.StatusPreconditionFailed:
		e.reason = changed
	case code == "InvalidObjectState":
		e.reason = "the object is archived; restore it first"
	case code == "InvalidAccessKeyId", code == "SignatureDoesNotMatch", code == "ExpiredToken", code == "InvalidToken":
		e.reason, e.kind = fmt.Sprintf("the store does not accept the AWS credentials (%s)", detail), fs.ErrPermission
	case code == "AuthorizationHeaderMalformed", code == "IllegalLocationConstraintException", status == http.StatusMovedPermanently:
		e.reason = fmt.Sprintf("the bucket is not in the region %s; set AWS_REGION (%s)", s.client.Options().Region, detail)
	case status == http.StatusForbidden:
		e.reason, e.kind = fmt.Sprintf("permission is denied; the credentials need %s (%s)", right, detail), fs.ErrPermission
	case status == 0:
		e.reason = fmt.Sprintf("cannot reach %s; check AWS_ENDPOINT_URL and AWS_REGION (%s)", cmp.Or(aws.ToString(s.client.Options().BaseEndpoint), "S3"), detail)
	default:
		e.reason = fmt.Sprintf("the store answers with status %d (%s)", status, detail)
	}
	return e
}
