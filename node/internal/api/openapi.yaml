openapi: 3.1.0
info:
  title: Mysticeti node
  version: "1"
  description: |
    The HTTP API that every node serves. Digests are lower-case hex, bytes are base64, and commits are numbered from 1.
    There is no authentication, and a web page of another origin gets 403 unless api.cors_origins lists it. So does a host
    name that the node has not been told of.
    In the manual, docs/api.md explains the API and docs/limits.md has its limits.
servers:
  - url: .
    description: The node that serves this file, under any prefix that a proxy gives it.
security: []
tags:
  - {name: data, description: "Opaque data, which is ordered and not executed."}
  - {name: ledger, description: Signed transactions and objects.}
  - {name: commits, description: The sequence that all nodes agree on.}
  - {name: node, description: The node itself.}
  - {name: dashboard, description: "The page at /. Its routes may change with any version."}

paths:
  /v1/status:
    get:
      operationId: getStatus
      tags: [node]
      summary: What the node says about itself.
      responses:
        "200":
          description: The status.
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/transactions:
    post:
      operationId: submit
      tags: [data]
      summary: Submit the body as one transaction.
      description: Data sent twice is ordered twice. After a 4xx answer nothing was accepted.
      parameters:
        - {name: wait, in: query, description: Answer only once it is committed., schema: {type: string, enum: [final]}}
      requestBody:
        required: true
        description: 1 byte to 128 KiB of data.
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: It is committed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "202":
          description: It is in the pool, which does not survive a crash.
          content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        "504": {$ref: "#/components/responses/Timeout"}
        default: {$ref: "#/components/responses/Error"}

  /v1/transactions/batch:
    post:
      operationId: submitBatch
      tags: [data]
      summary: Submit many transactions, all or none.
      requestBody: {$ref: "#/components/requestBodies/Batch"}
      responses:
        "202":
          description: All are in the pool.
          content: {application/json: {schema: {$ref: "#/components/schemas/BatchReceipt"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /v1/signed:
    post:
      operationId: submitSigned
      tags: [ledger]
      summary: Submit a signed transaction.
      description: The same bytes run at most once, so it is safe to send them again. Executed is not final.
      parameters:
        - $ref: "#/components/parameters/Stage"
      requestBody:
        required: true
        description: A signed transaction of up to 128 KiB.
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200":
          description: It has reached the stage, or is final already. It may have run and failed.
          content: {application/json: {schema: {$ref: "#/components/schemas/TxStatus"}}}
        "202":
          description: It is accepted.
          content: {application/json: {schema: {$ref: "#/components/schemas/TxStatus"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "409":
          description: It was dropped, and the code says why.
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
        "410":
          description: It has run, and its result is pruned. It may have failed.
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        "504": {$ref: "#/components/responses/Timeout"}
        default: {$ref: "#/components/responses/Error"}

  /v1/signed/batch:
    post:
      operationId: submitSignedBatch
      tags: [ledger]
      summary: Submit many signed transactions. If one is invalid, none is accepted.
      parameters:
        - $ref: "#/components/parameters/Stage"
      requestBody: {$ref: "#/components/requestBodies/Batch"}
      responses:
        "200":
          description: Each has reached the stage or been dropped.
          content: {application/json: {schema: {$ref: "#/components/schemas/Outcomes"}}}
        "202":
          description: The batch is accepted.
          content: {application/json: {schema: {$ref: "#/components/schemas/Outcomes"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/Busy"}
        "504": {$ref: "#/components/responses/Timeout"}
        default: {$ref: "#/components/responses/Error"}

  /v1/transactions/{digest}:
    get:
      operationId: getTransaction
      tags: [ledger]
      summary: The status of data or of a signed transaction.
      description: Data is pending while this node holds it, and then final, with the latest commit that holds it within the window of the index.
      parameters:
        - $ref: "#/components/parameters/Digest"
        - $ref: "#/components/parameters/Stage"
      responses:
        "200":
          description: Its status, which may be dropped.
          content: {application/json: {schema: {$ref: "#/components/schemas/TxStatus"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {$ref: "#/components/responses/Busy"}
        "504": {$ref: "#/components/responses/Timeout"}
        default: {$ref: "#/components/responses/Error"}

  /v1/transactions/{digest}/proof:
    get:
      operationId: getProof
      tags: [commits]
      summary: A proof that a commit holds a transaction.
      parameters:
        - $ref: "#/components/parameters/Digest"
        - {name: commit, in: query, description: The commit's index. Only data older than the index needs it., schema: {type: integer, format: int64, minimum: 1}}
      responses:
        "200":
          description: The proof.
          content: {application/json: {schema: {$ref: "#/components/schemas/Proof"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NotFound"}
        "410": {$ref: "#/components/responses/Pruned"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /v1/objects:
    get:
      operationId: listObjects
      tags: [ledger]
      summary: An owner's objects in the final state, in the order of their IDs.
      parameters:
        - {name: owner, in: query, required: true, description: An address., schema: {$ref: "#/components/schemas/Digest"}}
        - {name: after, in: query, description: The next of the previous page., schema: {$ref: "#/components/schemas/Digest"}}
        - $ref: "#/components/parameters/Limit"
      responses:
        "200":
          description: A page.
          content: {application/json: {schema: {$ref: "#/components/schemas/ObjectPage"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /v1/objects/{id}:
    get:
      operationId: getObject
      tags: [ledger]
      summary: An object in the final state.
      parameters:
        - {name: id, in: path, required: true, schema: {$ref: "#/components/schemas/Digest"}}
      responses:
        "200":
          description: The object.
          content: {application/json: {schema: {$ref: "#/components/schemas/Object"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /v1/committee:
    get:
      operationId: getCommittee
      tags: [node]
      summary: The validators of the current epoch.
      responses:
        "200":
          description: The committee.
          content: {application/json: {schema: {$ref: "#/components/schemas/Committee"}}}
        default: {$ref: "#/components/responses/Error"}

  /v1/commits:
    get:
      operationId: listCommits
      tags: [commits]
      summary: A page of commits.
      parameters:
        - $ref: "#/components/parameters/From"
        - $ref: "#/components/parameters/Limit"
        - $ref: "#/components/parameters/Prefix"
      responses:
        "200":
          description: It may be shorter than asked, and is empty past the tip.
          content: {application/json: {schema: {$ref: "#/components/schemas/Page"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "410": {$ref: "#/components/responses/Pruned"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /v1/commits/stream:
    get:
      operationId: streamCommits
      tags: [commits]
      summary: Every commit from an index on, as it is made.
      parameters:
        - $ref: "#/components/parameters/From"
        - {name: format, in: query, schema: {type: string, enum: [ndjson, binary], default: ndjson}}
        - $ref: "#/components/parameters/Prefix"
      responses:
        "200":
          description: A line or a binary frame for each commit. If it ends, drop any partial one and ask again.
          content:
            application/x-ndjson: {schema: {$ref: "#/components/schemas/Commit"}}
            application/vnd.mysticeti.commits: {schema: {type: string, format: binary}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "410": {$ref: "#/components/responses/Pruned"}
        "429": {$ref: "#/components/responses/Busy"}
        # With a default, a generated client takes the NDJSON of a 200 for an error.
        4XX: {$ref: "#/components/responses/Error"}
        5XX: {$ref: "#/components/responses/Error"}

  /healthz:
    get:
      operationId: getHealth
      tags: [node]
      summary: Whether the process serves requests.
      responses:
        "200":
          description: It does.
          content: {application/json: {schema: {$ref: "#/components/schemas/Probe"}}}
        default: {$ref: "#/components/responses/Error"}

  /readyz:
    get:
      operationId: getReadiness
      tags: [node]
      summary: Whether the node is caught up, and gets its transactions committed.
      responses:
        "200":
          description: It is.
          content: {application/json: {schema: {$ref: "#/components/schemas/Probe"}}}
        "503":
          description: It is not, and the error says why.
          content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
        default: {$ref: "#/components/responses/Error"}

  /metrics:
    get:
      operationId: getMetrics
      tags: [node]
      summary: Prometheus metrics.
      responses:
        "200":
          description: The metrics.
          content: {text/plain: {schema: {type: string}}}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /openapi.yaml:
    get:
      operationId: getOpenAPI
      tags: [node]
      summary: This description.
      responses:
        "200":
          description: OpenAPI 3.1.
          content: {application/yaml: {}}
        default: {$ref: "#/components/responses/Error"}

  /:
    get:
      operationId: getDashboard
      tags: [dashboard]
      summary: The dashboard.
      responses:
        "200":
          description: The page.
          content: {text/html: {schema: {type: string}}}
        default: {$ref: "#/components/responses/Error"}

  /assets/{file}:
    get:
      operationId: getDashboardFile
      tags: [dashboard]
      summary: One of the page's files.
      parameters:
        - {name: file, in: path, required: true, schema: {type: string}}
      responses:
        "200":
          description: The file.
          content: {text/css: {}, text/javascript: {}, image/svg+xml: {}, text/html: {}}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}

  /dashboard/state:
    get:
      operationId: getDashboardState
      tags: [dashboard]
      summary: What the page shows. All viewers share one answer, made at most four times a second.
      responses:
        "200":
          description: The status, validators, top of the DAG, last two minutes and latest commits.
          content: {application/json: {schema: {type: object}}}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /dashboard/lookup:
    get:
      operationId: lookUp
      tags: [dashboard]
      summary: Find a transaction, or list the start of a commit. Give one parameter or both.
      description: Without a commit, data is sought in the latest 256 commits that hold transactions, up to 32 MiB.
      parameters:
        - {name: digest, in: query, schema: {$ref: "#/components/schemas/Digest"}}
        - {name: commit, in: query, schema: {type: integer, format: int64, minimum: 1}}
      responses:
        "200":
          description: What was found, which may be nothing.
          content: {application/json: {schema: {type: object}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "410": {$ref: "#/components/responses/Pruned"}
        "429": {$ref: "#/components/responses/Busy"}
        default: {$ref: "#/components/responses/Error"}

  /debug/faults:
    get:
      operationId: getFaults
      tags: [node]
      summary: What a test has done to the node's links. The route exists only with debug.faults.
      responses:
        "200":
          description: The faults.
          content: {application/json: {schema: {$ref: "#/components/schemas/Faults"}}}
        "404": {$ref: "#/components/responses/NotFound"}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: setFaults
      tags: [node]
      summary: Replace the faults. The route exists only with debug.faults.
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Faults"}}}
      responses:
        "200":
          description: The faults that are now set.
          content: {application/json: {schema: {$ref: "#/components/schemas/Faults"}}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        default: {$ref: "#/components/responses/Error"}

components:
  parameters:
    Digest: {name: digest, in: path, required: true, schema: {$ref: "#/components/schemas/Digest"}}
    Stage:
      name: wait
      in: query
      description: Answer once this stage or a later one is reached, or after 30 s.
      schema: {type: string, enum: [executed, final, checkpointed]}
    From: {name: from, in: query, description: The first index. 0 counts as 1., schema: {type: integer, format: int64, minimum: 0, default: 1}}
    Limit: {name: limit, in: query, description: "The most entries. More than 1,000 counts as 1,000.", schema: {type: integer, minimum: 1, default: 100}}
    Prefix: {name: prefix, in: query, description: The most bytes of each transaction's data. All by default., schema: {type: integer, minimum: 0}}

  requestBodies:
    Batch:
      required: true
      description: Up to 16,384 transactions and 1 MiB. Each is a 4-byte big-endian length followed by that many bytes.
      content: {application/octet-stream: {schema: {type: string, format: binary}}}

  responses:
    Error:
      description: Any other refusal or failure, such as 403, 405, 408, 500 or 503.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    BadRequest:
      description: A bad body, or a bad or unknown parameter.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    NotFound:
      description: The node knows no such thing.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Pruned:
      description: The commit is pruned.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    TooLarge:
      description: The body, or a transaction in it, is too large.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Busy:
      description: The pool is full or a limit is reached. Nothing was accepted.
      headers:
        Retry-After: {description: Seconds to wait., schema: {type: integer}}
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
    Timeout:
      description: The wait ran out. What was submitted may still go through.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  schemas:
    Digest: {type: string, pattern: "^[0-9a-f]{64}$"}
    Bytes: {type: string, format: byte, contentEncoding: base64}
    Count: {type: integer, format: int64, minimum: 0}

    Error:
      type: object
      required: [error]
      properties:
        error: {type: string, description: The cause and the remedy.}
        code:
          type: string
          enum: [invalid, expired, too_early, conflict, spent, no_input, not_owner, unavailable, pruned, not_found]
        digest: {$ref: "#/components/schemas/Digest", description: Set if the transaction was accepted.}

    Probe:
      type: object
      required: [status]
      properties:
        status: {type: string, enum: [alive, ready]}

    Status:
      type: object
      required: [network, peer_id, addresses, role, epoch, round, commit_index, certified_index, target_index, earliest_index,
        syncing, peers, equivocators, ready, version, clock_offset_ms, commit_time_lead_ms]
      properties:
        network: {$ref: "#/components/schemas/Digest"}
        peer_id: {type: string}
        addresses: {type: array, items: {type: string}, description: Dialable multiaddrs that end in the peer ID.}
        role: {type: string, enum: [validator, follower]}
        epoch: {$ref: "#/components/schemas/Count"}
        round: {$ref: "#/components/schemas/Count"}
        commit_index: {$ref: "#/components/schemas/Count", description: The latest commit.}
        certified_index: {$ref: "#/components/schemas/Count", description: The latest that a quorum is known to have made.}
        target_index: {$ref: "#/components/schemas/Count", description: The best known tip. It may rest on peers' claims.}
        earliest_index: {$ref: "#/components/schemas/Count", description: The first commit that is not pruned.}
        syncing: {type: string, enum: ["", snapshot, commits]}
        peers: {$ref: "#/components/schemas/Count"}
        equivocators: {type: array, items: {type: string}, description: Peer IDs that signed two blocks for one round.}
        ready: {type: boolean}
        version: {type: string}
        clock_offset_ms: {type: integer, format: int64, description: "How far the node's clock is ahead of the validators' median."}
        commit_time_lead_ms: {type: integer, format: int64, description: "How far commit time is ahead of the validators' clocks."}
        clock_warning: {type: string, description: "Present while either is too large, with the cause and the remedy."}

    Committee:
      type: object
      required: [epoch, members, quorum, closing]
      properties:
        epoch: {$ref: "#/components/schemas/Count"}
        members: {type: array, items: {$ref: "#/components/schemas/Member"}}
        quorum: {$ref: "#/components/schemas/Count", description: The least stake that is more than two thirds.}
        closing: {type: boolean, description: True during the epoch change.}

    Member:
      type: object
      required: [peer_id, stake]
      properties:
        peer_id: {type: string}
        stake: {$ref: "#/components/schemas/Count"}

    Receipt:
      type: object
      required: [digest]
      properties:
        digest: {$ref: "#/components/schemas/Digest", description: The SHA-256 of a zero byte followed by the data.}
        commit_index: {$ref: "#/components/schemas/Count", description: Set after a wait.}

    BatchReceipt:
      type: object
      required: [accepted]
      properties:
        accepted: {$ref: "#/components/schemas/Count"}

    TxStatus:
      type: object
      required: [digest, status, final, spent, outputs]
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        status: {type: string, enum: [pending, executed, final, checkpointed, dropped]}
        final: {type: boolean, description: Whether the result stands.}
        failure: {type: string, description: "Why it failed, if it ran and failed."}
        code: {type: string, description: "Why it was dropped, as in an error."}
        reason: {type: string}
        spent: {type: array, items: {$ref: "#/components/schemas/Input"}}
        outputs: {type: array, items: {$ref: "#/components/schemas/Object"}}
        commit_index: {$ref: "#/components/schemas/Count", description: The commit whose checkpoint holds it.}

    Outcomes:
      type: object
      required: [outcomes]
      properties:
        outcomes:
          type: array
          description: For each transaction in order, its status, and then any ":failed", or ":" and the code of a drop.
          items: {type: string, examples: [final, "final:failed", "dropped:conflict"]}

    Input:
      type: object
      required: [id, version]
      properties:
        id: {$ref: "#/components/schemas/Digest"}
        version: {$ref: "#/components/schemas/Count"}

    Object:
      type: object
      required: [id, version, shared, owner, data]
      properties:
        id: {$ref: "#/components/schemas/Digest"}
        version: {$ref: "#/components/schemas/Count"}
        shared: {type: boolean}
        owner: {$ref: "#/components/schemas/Digest", description: Zero if it is shared.}
        data: {$ref: "#/components/schemas/Bytes"}

    ObjectPage:
      type: object
      required: [objects]
      properties:
        objects: {type: array, items: {$ref: "#/components/schemas/Object"}}
        next: {$ref: "#/components/schemas/Digest", description: Set if there are more.}

    Result:
      type: object
      required: [digest, spent, outputs]
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        failure: {type: string}
        spent: {type: array, items: {$ref: "#/components/schemas/Input"}}
        outputs: {type: array, items: {$ref: "#/components/schemas/Object"}}

    Page:
      type: object
      required: [commits]
      properties:
        commits: {type: array, items: {$ref: "#/components/schemas/Commit"}}

    Commit:
      type: object
      required: [index, epoch, digest, timestamp_ms, transactions, results]
      properties:
        index: {$ref: "#/components/schemas/Count"}
        epoch: {$ref: "#/components/schemas/Count"}
        digest: {$ref: "#/components/schemas/Digest"}
        timestamp_ms: {$ref: "#/components/schemas/Count"}
        transactions: {type: array, items: {$ref: "#/components/schemas/Transaction"}, description: "The opaque data, in order."}
        results: {type: array, items: {$ref: "#/components/schemas/Result"}, description: The signed transactions that it executed.}
        next_committee: {type: array, items: {$ref: "#/components/schemas/Member"}, description: Set on an epoch's last commit.}
        state_digest: {$ref: "#/components/schemas/Digest", description: Set on an epoch's last commit.}

    Transaction:
      type: object
      required: [digest, data]
      properties:
        digest: {$ref: "#/components/schemas/Digest"}
        data: {$ref: "#/components/schemas/Bytes"}

    Proof:
      type: object
      description: It has result and result_path for a signed transaction, and the other four for data. An empty path is left out.
      required: [index]
      properties:
        index: {$ref: "#/components/schemas/Count"}
        data: {$ref: "#/components/schemas/Bytes"}
        transaction_path: {type: array, items: {$ref: "#/components/schemas/Step"}}
        header: {$ref: "#/components/schemas/Bytes"}
        block_path: {type: array, items: {$ref: "#/components/schemas/Step"}}
        result: {$ref: "#/components/schemas/Result"}
        result_path: {type: array, items: {$ref: "#/components/schemas/Step"}}

    Faults:
      type: object
      properties:
        blocked: {type: array, items: {type: string}, description: Peer IDs that are refused both ways.}
        delays: {type: array, items: {$ref: "#/components/schemas/Delay"}}

    Delay:
      type: object
      description: How long all that the node sends to one peer is held back.
      required: [peer_id, micros]
      properties:
        peer_id: {type: string}
        micros: {$ref: "#/components/schemas/Count"}

    Step:
      type: object
      description: One step from a leaf towards the root of a Merkle tree.
      required: [sibling, left]
      properties:
        sibling: {$ref: "#/components/schemas/Digest"}
        left: {type: boolean, description: Whether the sibling is the left child.}
