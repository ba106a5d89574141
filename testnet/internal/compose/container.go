package compose

import (
	"context"
	"fmt"
)

// container is a node's container, with the state that it was just seen in.
type container struct {
	network *Network
	node    Node
	state   string
}

func (c container) live() bool { return c.state == running || c.state == paused }

// do runs a docker command that takes the container's name.
func (c container) do(ctx context.Context, verb string) error {
	_, err := docker(ctx, verb, c.network.container(c.node))
	return err
}

func (c container) start(ctx context.Context) error {
	switch c.state {
	case running, paused:
		return c.resume(ctx)
	case absent:
		return c.create(ctx)
	}
	return c.do(ctx, "start")
}

func (c container) create(ctx context.Context) error {
	// Only the first service builds the image. Compose would try to pull it for any other.
	image, err := docker(ctx, "images", "--quiet", c.network.Project)
	if err == nil && image == "" {
		_, err = c.network.compose(ctx, "build", nodeName(0))
	}
	if err == nil {
		_, err = c.network.compose(ctx, "up", "--detach", "--no-deps", c.node.Name)
	}
	return err
}

func (c container) stop(ctx context.Context) error {
	if !c.live() {
		return nil
	}
	// A frozen process could not shut down.
	if err := c.resume(ctx); err != nil {
		return err
	}
	if err := c.do(ctx, "stop"); err != nil {
		return err
	}
	name := c.network.container(c.node)
	status, err := docker(ctx, "wait", name)
	// 143 is SIGTERM before the process had a handler, and so before it opened anything.
	if err == nil && status != "0" && status != "143" {
		return fmt.Errorf("%s did not shut down cleanly, but with status %s: see \"docker logs %s\"", c.node.Name, status, name)
	}
	return err
}

func (c container) kill(ctx context.Context) error {
	if !c.live() {
		return nil
	}
	if err := c.do(ctx, "kill"); err != nil {
		return err
	}
	return c.do(ctx, "wait")
}

func (c container) pause(ctx context.Context) error {
	switch c.state {
	case paused:
		return nil
	case running:
		return c.do(ctx, "pause")
	}
	return c.notRunning()
}

func (c container) resume(ctx context.Context) error {
	switch c.state {
	case running:
		return nil
	case paused:
		return c.do(ctx, "unpause")
	}
	return c.notRunning()
}

func (c container) notRunning() error {
	return fmt.Errorf("%s is stopped: start it first", c.node.Name)
}

// wipe removes the container too, since it holds on to its volume.
func (c container) wipe(ctx context.Context) error {
	if err := c.kill(ctx); err != nil {
		return err
	}
	if c.state != absent {
		if err := c.do(ctx, "rm"); err != nil {
			return err
		}
	}
	_, err := docker(ctx, "volume", "rm", "--force", c.network.volume(c.node))
	return err
}
