package cmdstan

import "testing"

var AssetName = assetName

// FindRtools returns the make and the path of the Rtools that c would use on Windows, if any.
func (c *Installation) FindRtools() (program string, path []string) {
	tools, _ := c.findRtools(rtoolsHomes())
	return tools.make, tools.path
}

// ServeRelease has Install take the release from url for the length of the test.
func ServeRelease(t *testing.T, url string) {
	official := releaseURL
	releaseURL = url + "/v"
	t.Cleanup(func() { releaseURL = official })
}
