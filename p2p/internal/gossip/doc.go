// Package gossip is the seam between us and go-libp2p-pubsub, which nothing else imports.
//
// It offers two routers. A [Flood] sends each message from its author straight to
// every subscribed member, for the round topics. A [Mesh] is ordinary gossipsub with
// one topic, for commits. Pubsub was written for neither a committee nor a crowd of
// hostile strangers, so both run it behind a host of ours and edit the RPCs that it sees.
//
// # Assumptions
//
// That rests on behaviour which pubsub does not promise. Each point below names the
// place in its source, and then our answer. TestPubsub has a case of the same name
// that runs the bare library. When one fails after an upgrade, read that place again:
// the answer may have become wrong, or needless.
//
//   - ReadsOnAfterAFailure (handleNewStream): it ignores the error of its first read
//     for an RPC. A failedForGood stream repeats the error.
//   - WritesOneRPCAtATime (handleSendingMessages, announce): each write is one whole RPC,
//     and each topic joined takes one. The coalescer gathers them.
//   - NumbersItsFields (rpc.proto): the Field constants let a caller take RPCs apart.
//   - HearsOfPeersFromTheBus (watchForNewPeers, handlePendingPeers): it opens a stream when an event
//     names its protocol, unless it has one. The floodHost gives it a bus of its own.
//   - ForgetsTopicsWithOurStream (handleDeadPeers): when our stream to a peer breaks, it
//     forgets what the peer said on its own. The gate remembers, and repeats it.
//   - GivesUpOnAPeer (handleDeadPeers): it stops reopening a stream that keeps
//     breaking. The floodHost introduces every member again each second.
//   - ObeysTheInspector (handleIncomingRPC): it acts on an RPC as the inspector left it.
//     The gate and the guard edit RPCs in place.
//   - TracesItsQueues (doSendRPC): it bounds a queue by count, and tells a tracer of each RPC
//     that is queued, written or dropped. The backlog adds up their bytes.
//   - TracesNoFailureToOpen (processLoop): it drops the queue silently if no stream opens.
//     The floodHost tells the backlog.
//   - GraftsAllAtDegreeZero (Join, getPeers): a peer filter prevents that, and flooding ignores the filter.
//   - ReleasesMessagesAtAHeartbeat (heartbeat): it keeps what we publish until then, so a Flood's heartbeat is short.
//   - TagsPeersOnlyInNewGossipSub (NewGossipSub): a Flood, with its many topics, is made the other way.
//   - GraftsAPeerWithoutOurStream (handleGraft): such a peer is never scored or removed.
//     The guard drops what it sends.
//   - LetsAPeerChooseItsBackoff (handlePrune): the guard caps it.
//   - KeepsExtensionsUnlessClaimed (OnClosedIncomingStream): features claims them.
//   - KeepsSignedAddresses (manageAddrBook): a recordless host hides the events that carry them.
//   - NeverCancelsAStreamsContext (handleNewPeer): a routerContext lets go of them.
package gossip
