-- A Wireshark dissector for DGMT revision 1.2.0.1, the protocol of MindTris.
--
--     wireshark -X lua_script:wireshark/dgmt.lua run.pcapng

local dgmt = Proto("dgmt", "MindTris (DGMT)")
local PORTS = { 1379, 1380 }
local SERVER_MAGIC, PEER_MAGIC = "DGMT", "DGMTP2P"
local SIZE_WIDTH = 2

local malformed = ProtoExpert.new("dgmt.malformed", "Malformed frame", expert.group.MALFORMED, expert.severity.ERROR)
dgmt.experts = { malformed }

---@type table<string, ProtoField>
local fields = {}
for kind, names in pairs({
    uint8 = "type answer status peer_id creator_peer_id initiating_peer_id listening_peer_id from_peer_id "
        .. "max_players player_count has_password password_protected count rank piece orientation x y",
    uint16 = "size port",
    uint32 = "lobby_id offset score round time_ms piece_number",
    ipv4 = "ip",
    string = "magic message inner_message version username display_name email name creator password greeting text",
    bytes = "encrypted_password modulus exponent session_id initiating_challenge listening_challenge signature hash",
}) do
    for name in names:gmatch("%S+") do
        local shown_as = name == "type" and base.HEX or nil
        fields[name] = ProtoField[kind]("dgmt." .. name, name, shown_as)
    end
end
dgmt.fields = fields

---A place in one frame.
---@class Cursor
---@field tvb Tvb
---@field at integer
---@field stop integer The offset just after the frame.
---@field values table<string, integer> The numbers read so far, by field.
---@field is_relayed boolean
---@field relays? string The message inside a MESSAGE_FROM.

---Reads a part of a message into the tree.
---@alias Part fun(cursor: Cursor, tree: TreeItem)
---A message's name, then its parts.
---@alias Layout { [1]: string, [integer]: Part }

---Gives up on the frame. The table tells this from a mistake in the script.
---@param problem string
local function refuse(problem)
    error({ problem = problem })
end

---@param cursor Cursor
---@param len integer
---@param name string
---@return TvbRange
local function take(cursor, len, name)
    if cursor.at + len > cursor.stop then
        refuse("the frame ends inside " .. name)
    end
    cursor.at = cursor.at + len
    return cursor.tvb(cursor.at - len, len)
end

---@param parts Part[]
---@return Part
local function sequence(parts)
    return function(cursor, tree)
        for _, part in ipairs(parts) do
            part(cursor, tree)
        end
    end
end

---@param name string
---@param width integer
---@return Part
local function fixed(name, width)
    return function(cursor, tree)
        local range = take(cursor, width, name)
        tree:add(fields[name], range)
        cursor.values[name] = width <= 4 and range:uint() or nil
    end
end

---Bytes after their length.
---@param name string
---@param width integer Of the length.
---@return Part
local function bytes(name, width)
    return function(cursor, tree)
        local len = take(cursor, width, name):uint()
        if len > 0 then
            tree:add(fields[name], take(cursor, len, name))
        end
    end
end

---UTF-8 after its length.
---@param name string
---@param width integer Of the length.
---@return Part
local function text(name, width)
    return function(cursor, tree)
        local prefix = take(cursor, width, name)
        if prefix:uint() == 0 then
            tree:add(fields[name], prefix, "")
        else
            local range = take(cursor, prefix:uint(), name)
            tree:add(fields[name], range, range:string(ENC_UTF_8))
        end
    end
end

---@param name string
---@param meanings string[] From code 0 on.
---@return Part
local function code(name, meanings)
    return function(cursor, tree)
        local range = take(cursor, 1, name)
        local meaning = meanings[range:uint() + 1] or refuse(name .. " has an unknown code")
        tree:add(fields[name], range):append_text(" (" .. meaning .. ")")
        cursor.values[name] = range:uint()
    end
end

---Parts that are there only if an earlier field has a certain value.
---@param name string
---@param value integer
---@param parts Part[]
---@return Part
local function when(name, value, parts)
    return function(cursor, tree)
        if cursor.values[name] == value then
            sequence(parts)(cursor, tree)
        end
    end
end

---@param label string
---@param parts Part[]
---@return Part
local function group(label, parts)
    return function(cursor, tree)
        local start = cursor.at
        if start == cursor.stop then
            refuse("the frame ends before " .. label)
        end
        local branch = tree:add(cursor.tvb(start, 1), label)
        sequence(parts)(cursor, branch)
        branch:set_len(cursor.at - start)
    end
end

---Items after a one-byte count.
---@param label string
---@param item Part
---@return Part
local function list(label, item)
    return group(label, {
        function(cursor, tree)
            local count = take(cursor, 1, label):uint()
            tree:append_text(" (" .. count .. ")")
            for _ = 1, count do
                item(cursor, tree)
            end
        end,
    })
end

---@type Part
local function version(cursor, tree)
    local range = take(cursor, 4, "version")
    tree:add(fields.version, range, table.concat({ range:raw():byte(1, 4) }, "."))
end

---@type fun(tvb: Tvb, start: integer, stop: integer, tree: TreeItem, is_relayed: boolean): string
local read_frame

---@type Part
local function inner(cursor, tree)
    if cursor.is_relayed then
        refuse("a MESSAGE_FROM is inside another")
    end
    local len = take(cursor, 2, "inner"):uint()
    if len < #PEER_MAGIC + SIZE_WIDTH then
        refuse("inner is too short for a frame")
    end
    local branch = tree:add(take(cursor, len, "inner"), "inner")
    cursor.relays = read_frame(cursor.tvb, cursor.at - len, cursor.at, branch, true)
end

local peer_id, lobby_id, port = fixed("peer_id", 1), fixed("lobby_id", 4), fixed("port", 2)
local max_players, session_id, offset = fixed("max_players", 1), fixed("session_id", 8), fixed("offset", 4)
local username, display_name, name = text("username", 1), text("display_name", 1), text("name", 1)
local encrypted_password, signature = bytes("encrypted_password", 2), bytes("signature", 2)
local public_key = group("public_key", { bytes("modulus", 2), bytes("exponent", 1) })
local profile = sequence({ display_name, fixed("ip", 4), port, public_key })
local pieces = list("pieces", fixed("piece", 1))
local request = sequence({
    lobby_id, fixed("initiating_peer_id", 1), fixed("listening_peer_id", 1), fixed("initiating_challenge", 8),
})
local handshake = sequence({ request, fixed("listening_challenge", 8), signature })

---@type table<integer, Layout>
local SERVER_LINK = {
    [0x00] = { "HELLO_FROM_CLIENT", version },
    [0x01] = { "CREATE_USER", username, display_name, text("email", 2), encrypted_password },
    [0x02] = { "LOGIN", username, encrypted_password },
    [0x03] = {
        "CREATE_LOBBY", name, max_players, code("has_password", { "no", "yes" }),
        when("has_password", 1, { encrypted_password }), port, public_key,
    },
    [0x04] = { "GET_LOBBY_LIST" },
    [0x05] = { "JOIN_LOBBY", lobby_id, text("password", 1), port, public_key },
    [0x06] = { "LEAVE_LOBBY" },
    [0x07] = { "KICK_USER_FROM_LOBBY", peer_id },
    [0x10] = { "START_GAME" },
    [0x11] = {
        "LOADED_GAME", code("answer", { "loaded", "cannot reach some peers" }),
        when("answer", 1, { list("peer_ids", peer_id) }),
    },
    [0x13] = { "GIVE_NEW_PIECES", offset, fixed("count", 1) },
    [0x14] = { "GAME_END", list("results", group("result", { peer_id, fixed("rank", 1), fixed("score", 4) })) },
    [0x80] = {
        "HELLO_FROM_SERVER", code("answer", { "welcome", "wrong version", "unknown error" }),
        public_key, text("greeting", 2),
    },
    [0x81] = {
        "USER_CREATION",
        code("answer", { "created", "username taken", "invalid username", "invalid password", "invalid email" }),
    },
    [0x82] = {
        "LOGIN_REPLY",
        code("answer", {
            "logged in", "no such user", "wrong password", "too many tries", "logged in, other login closed",
        }),
        when("answer", 0, { display_name }),
    },
    [0x83] = {
        "LOBBY_CREATION", code("answer", { "created", "invalid password", "not allowed" }),
        lobby_id, peer_id, session_id,
    },
    [0x84] = {
        "LOBBY_LIST",
        list("lobbies", group("lobby", {
            lobby_id, name, fixed("player_count", 1), max_players, code("password_protected", { "no", "yes" }),
            text("creator", 1),
        })),
    },
    [0x85] = {
        "JOINED_LOBBY", lobby_id, code("answer", { "joined", "wrong password", "full", "unknown error" }),
        when("answer", 0, {
            name, max_players, fixed("creator_peer_id", 1), peer_id, session_id,
            list("clients", group("client", { peer_id, profile })),
        }),
    },
    [0x88] = {
        "UPDATE_CLIENT_STATUS", lobby_id, code("status", { "joined", "left", "kicked" }), peer_id,
        when("status", 0, { profile }),
    },
    [0x90] = { "GAME_STARTING", code("answer", { "starting", "refused" }) },
    [0x91] = { "LOAD_GAME", pieces },
    [0x92] = { "BEGIN_GAME" },
    [0x93] = { "NEW_PIECES", offset, pieces },
}

---@type table<integer, Layout>
local PEER_LINK = {
    [0x00] = { "CONNECTION_REQUEST", request },
    [0x01] = { "CONNECTION_ACCEPTED", handshake },
    [0x02] = { "CONNECTION_ACKNOWLEDGED", handshake },
    [0x10] = { "CHAT_SEND", signature, session_id, text("text", 2) },
    [0x11] = {
        "ROUND", signature, session_id, fixed("round", 4),
        list("moves", group("move", {
            fixed("time_ms", 4), fixed("piece_number", 4), fixed("orientation", 1), fixed("x", 1), fixed("y", 1),
        })),
        list("hashes", group("hash", { peer_id, fixed("hash", 20) })),
    },
    [0x12] = { "MESSAGE_FROM", fixed("from_peer_id", 1), inner },
}

---The magic that the bytes at `start` are, or may become when more arrive.
---@param tvb Tvb
---@param start integer
---@return string?
local function magic_at(tvb, start)
    local seen = tvb:raw(start, math.min(#PEER_MAGIC, tvb:len() - start))
    if seen == PEER_MAGIC:sub(1, #seen) then
        return PEER_MAGIC
    end
    return seen:sub(1, #SERVER_MAGIC) == SERVER_MAGIC and SERVER_MAGIC or nil
end

-- Reads one whole frame, and gives its title.
function read_frame(tvb, start, stop, tree, is_relayed)
    local magic = magic_at(tvb, start)
    if not magic or (is_relayed and magic ~= PEER_MAGIC) then
        refuse("the magic is wrong")
    end
    ---@type Cursor
    local cursor = { tvb = tvb, at = start, stop = stop, values = {}, is_relayed = is_relayed }
    sequence({ fixed("magic", #magic), fixed("size", SIZE_WIDTH) })(cursor, tree)
    if cursor.values.size ~= stop - start then
        refuse("the size is wrong")
    end
    local layout = { "KEEP_ALIVE" }
    if cursor.at < stop then
        fixed("type", 1)(cursor, tree)
        layout = (magic == PEER_MAGIC and PEER_LINK or SERVER_LINK)[cursor.values.type] or refuse("the type is unknown")
    end
    sequence({ table.unpack(layout, 2) })(cursor, tree)
    if cursor.at < stop then
        refuse("bytes follow the last field")
    end
    tree:add(is_relayed and fields.inner_message or fields.message, tvb(start, stop - start), layout[1])
    local detail = cursor.relays or cursor.values.round
    return detail and ("%s (%s)"):format(layout[1], detail) or layout[1]
end

---Where the frame at `start` ends, which may be past the bytes that have come; nil if its header is
---not whole yet. Junk ends at the next magic.
---@param tvb Tvb
---@param start integer
---@return integer?
local function frame_end(tvb, start)
    local magic = magic_at(tvb, start)
    if magic then
        if start + #magic + SIZE_WIDTH > tvb:len() then
            return nil
        end
        local size = tvb(start + #magic, SIZE_WIDTH):uint()
        if size >= #magic + SIZE_WIDTH then
            return start + size
        end
    end
    local found = tvb:raw(start, tvb:len() - start):find(SERVER_MAGIC, 2, true)
    return found and start + found - 1 or tvb:len()
end

---@param tvb Tvb
---@param start integer
---@param stop integer
---@param tree TreeItem
---@return string title
local function show_frame(tvb, start, stop, tree)
    local range = tvb(start, stop - start)
    local branch = tree:add(dgmt, range)
    local is_sound, result = pcall(read_frame, tvb, start, stop, branch, false)
    if not is_sound then
        if type(result) ~= "table" then
            error(result, 0)
        end
        branch:add_proto_expert_info(malformed, "Malformed frame: " .. result.problem)
        result = "JUNK"
        branch:add(fields.message, range, result)
    end
    branch:append_text(", " .. result)
    return result
end

---@param tvb Tvb
---@param pinfo Pinfo
---@param tree TreeItem
---@return integer
local function dissect(tvb, pinfo, tree)
    local start, titles = 0, {}
    while start < tvb:len() do
        local stop = frame_end(tvb, start)
        if not stop or stop > tvb:len() then
            pinfo.desegment_offset = start
            pinfo.desegment_len = stop and stop - tvb:len() or DESEGMENT_ONE_MORE_SEGMENT
            break
        end
        titles[#titles + 1] = show_frame(tvb, start, stop, tree)
        start = stop
    end
    if #titles > 0 then
        pinfo.cols.protocol = "DGMT"
        pinfo.cols.info = table.concat(titles, ", ")
    end
    return tvb:len()
end

---Claims a connection on any other port once a segment starts with the magic.
---@param tvb Tvb
---@param pinfo Pinfo
---@param tree TreeItem
---@return boolean
local function recognise(tvb, pinfo, tree)
    if tvb:len() < #SERVER_MAGIC or tvb:raw(0, #SERVER_MAGIC) ~= SERVER_MAGIC then
        return false
    end
    pinfo.conversation = dgmt
    dissect(tvb, pinfo, tree)
    return true
end

dgmt.dissector = dissect
dgmt:register_heuristic("tcp", recognise)
for _, number in ipairs(PORTS) do
    DissectorTable.get("tcp.port"):add(number, dgmt)
end
