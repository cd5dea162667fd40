package cmdstan

import "testing"

var AssetName = assetName

// ServeRelease has Install take the release from url for the length of the test.
func ServeRelease(t *testing.T, url string) {
	official := releaseURL
	releaseURL = url
	t.Cleanup(func() { releaseURL = official })
}
