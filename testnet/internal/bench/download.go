package bench

import (
	"context"
	"fmt"
	"io"
	"net/http"
)

const maxDownloadBytes = 64 << 20

// Download returns what a node serves outside its JSON API: metrics, or a profile.
func Download(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answered %s: try again", url, response.Status)
	}
	return io.ReadAll(http.MaxBytesReader(nil, response.Body, maxDownloadBytes))
}
